-- +goose Up
-- search and the *_key columns hold folded text, which the server derives. Dates are text, as YYYY-MM-DD.
CREATE TABLE drivers (
    id                  INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id              BIGINT NOT NULL REFERENCES organizations (id),
    entity_id           TEXT NOT NULL,
    external_id         TEXT NOT NULL,
    status              TEXT NOT NULL,
    active              BOOLEAN NOT NULL,
    created_at          DATETIME NOT NULL,
    updated_at          DATETIME NOT NULL,
    version             BIGINT NOT NULL,
    search              TEXT NOT NULL,
    first_name          TEXT NOT NULL,
    last_name           TEXT NOT NULL,
    rut                 TEXT NOT NULL,
    phone               TEXT NOT NULL,
    mobile_phone        TEXT NOT NULL,
    email               TEXT NOT NULL,
    license_number      TEXT NOT NULL,
    license_category    TEXT NOT NULL,
    license_expires     TEXT,
    carrier_external_id TEXT NOT NULL,
    is_occasional       BOOLEAN NOT NULL,
    operation_blocked   BOOLEAN NOT NULL,
    rut_key             TEXT NOT NULL,
    license_number_key  TEXT NOT NULL
);
CREATE INDEX drivers_org ON drivers (org_id, id);
CREATE UNIQUE INDEX drivers_external_id ON drivers (org_id, external_id);
CREATE UNIQUE INDEX drivers_rut ON drivers (org_id, rut_key) WHERE rut_key <> '';
CREATE UNIQUE INDEX drivers_license_number ON drivers (org_id, license_number_key) WHERE license_number_key <> '';

CREATE TABLE driver_events (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    kind       TEXT NOT NULL,
    record_id  BIGINT NOT NULL,
    event_type TEXT NOT NULL,
    actor      TEXT NOT NULL,
    payload    TEXT NOT NULL,
    created_at DATETIME NOT NULL
);
CREATE INDEX driver_events_record ON driver_events (record_id, kind, id);
