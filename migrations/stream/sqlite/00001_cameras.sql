-- +goose Up
-- Times are Unix milliseconds. An id is a ULID, and names the object that holds the bytes. seq is the order of arrival.

-- One row: the folder of the media store that belongs to this database.
CREATE TABLE stream_folders (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL
);

-- The bytes held under each client key. Every change to the tables below first locks its rows here.
CREATE TABLE stream_usage (
    client_key BIGINT NOT NULL PRIMARY KEY,
    bytes      BIGINT NOT NULL
);

CREATE TABLE stream_devices (
    client_key BIGINT NOT NULL,
    device_id  TEXT NOT NULL,
    seen       BIGINT NOT NULL,
    PRIMARY KEY (client_key, device_id)
) WITHOUT ROWID;

-- A frame and its retry have the same fingerprint.
CREATE TABLE stream_frames (
    seq           INTEGER PRIMARY KEY,
    id            TEXT NOT NULL UNIQUE,
    client_key    BIGINT NOT NULL,
    device_id     TEXT NOT NULL,
    at            BIGINT NOT NULL,
    received      BIGINT NOT NULL,
    secondary_key TEXT NOT NULL,
    content_type  TEXT NOT NULL,
    size          BIGINT NOT NULL,
    sha256        TEXT NOT NULL,
    fingerprint   TEXT NOT NULL
);
CREATE INDEX stream_frames_time ON stream_frames (client_key, device_id, at, seq);
CREATE INDEX stream_frames_key ON stream_frames (client_key, device_id, secondary_key, at, seq) WHERE secondary_key <> '';
CREATE INDEX stream_frames_repeat ON stream_frames (fingerprint);
CREATE INDEX stream_frames_received ON stream_frames (received);

-- size is that of the envelope.
CREATE TABLE stream_events (
    seq         INTEGER PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    client_key  BIGINT NOT NULL,
    device_id   TEXT NOT NULL,
    event_id    TEXT NOT NULL,
    event_type  TEXT NOT NULL,
    at          BIGINT NOT NULL,
    ended       BIGINT,
    received    BIGINT NOT NULL,
    severity    TEXT NOT NULL,
    zone_id     TEXT NOT NULL,
    media_count INTEGER NOT NULL,
    size        BIGINT NOT NULL,
    envelope    TEXT NOT NULL
);
CREATE UNIQUE INDEX stream_events_name ON stream_events (client_key, device_id, event_id);
CREATE INDEX stream_events_time ON stream_events (client_key, at, seq);
CREATE INDEX stream_events_device ON stream_events (client_key, device_id, at, seq);
CREATE INDEX stream_events_received ON stream_events (received);

CREATE TABLE stream_attachments (
    id           TEXT NOT NULL PRIMARY KEY,
    event        TEXT NOT NULL REFERENCES stream_events (id),
    place        INTEGER NOT NULL,
    client_key   BIGINT NOT NULL,
    content_type TEXT NOT NULL,
    size         BIGINT NOT NULL,
    sha256       TEXT NOT NULL,
    seconds      DOUBLE PRECISION
);
CREATE INDEX stream_attachments_event ON stream_attachments (event, place);
