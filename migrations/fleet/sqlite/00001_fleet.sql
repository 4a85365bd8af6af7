-- +goose Up
-- search and the *_key columns hold folded text, which the server derives. Dates are text, as YYYY-MM-DD.
CREATE TABLE trucks (
    id                INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id            BIGINT NOT NULL REFERENCES organizations (id),
    entity_id         TEXT NOT NULL,
    external_id       TEXT NOT NULL,
    status            TEXT NOT NULL,
    active            BOOLEAN NOT NULL,
    created_at        DATETIME NOT NULL,
    updated_at        DATETIME NOT NULL,
    version           BIGINT NOT NULL,
    search            TEXT NOT NULL,
    license_plate     TEXT NOT NULL,
    vin               TEXT NOT NULL,
    brand             TEXT NOT NULL,
    model             TEXT NOT NULL,
    year              INTEGER,
    max_weight        REAL,
    volume            REAL,
    truck_type        TEXT NOT NULL,
    asset_id          TEXT NOT NULL,
    license_plate_key TEXT NOT NULL
);
CREATE INDEX trucks_org ON trucks (org_id, id);
CREATE UNIQUE INDEX trucks_external_id ON trucks (org_id, external_id);
CREATE UNIQUE INDEX trucks_license_plate ON trucks (org_id, license_plate_key);
CREATE INDEX trucks_asset ON trucks (org_id, asset_id) WHERE asset_id <> '';

CREATE TABLE trailers (
    id                INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id            BIGINT NOT NULL REFERENCES organizations (id),
    entity_id         TEXT NOT NULL,
    external_id       TEXT NOT NULL,
    status            TEXT NOT NULL,
    active            BOOLEAN NOT NULL,
    created_at        DATETIME NOT NULL,
    updated_at        DATETIME NOT NULL,
    version           BIGINT NOT NULL,
    search            TEXT NOT NULL,
    license_plate     TEXT NOT NULL,
    trailer_type      TEXT NOT NULL,
    max_weight        REAL,
    axle_count        INTEGER,
    license_plate_key TEXT NOT NULL
);
CREATE INDEX trailers_org ON trailers (org_id, id);
CREATE UNIQUE INDEX trailers_external_id ON trailers (org_id, external_id);
CREATE UNIQUE INDEX trailers_license_plate ON trailers (org_id, license_plate_key);

CREATE TABLE carriers (
    id                        INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id                    BIGINT NOT NULL REFERENCES organizations (id),
    entity_id                 TEXT NOT NULL,
    external_id               TEXT NOT NULL,
    status                    TEXT NOT NULL,
    active                    BOOLEAN NOT NULL,
    created_at                DATETIME NOT NULL,
    updated_at                DATETIME NOT NULL,
    version                   BIGINT NOT NULL,
    search                    TEXT NOT NULL,
    name                      TEXT NOT NULL,
    rut                       TEXT NOT NULL,
    transport_license         TEXT NOT NULL,
    transport_license_expires TEXT,
    rut_key                   TEXT NOT NULL,
    transport_license_key     TEXT NOT NULL
);
CREATE INDEX carriers_org ON carriers (org_id, id);
CREATE UNIQUE INDEX carriers_external_id ON carriers (org_id, external_id);
CREATE UNIQUE INDEX carriers_rut ON carriers (org_id, rut_key) WHERE rut_key <> '';
CREATE UNIQUE INDEX carriers_transport_license ON carriers (org_id, transport_license_key) WHERE transport_license_key <> '';

CREATE TABLE fleet_events (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    kind       TEXT NOT NULL,
    record_id  BIGINT NOT NULL,
    event_type TEXT NOT NULL,
    actor      TEXT NOT NULL,
    payload    TEXT NOT NULL,
    created_at DATETIME NOT NULL
);
CREATE INDEX fleet_events_record ON fleet_events (record_id, kind, id);
