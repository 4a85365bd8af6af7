-- +goose Up
-- Trucks and trailers are the fleet module's, which may be off, so their ids have no foreign key.
CREATE TABLE assignments (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    driver_id  BIGINT NOT NULL REFERENCES drivers (id),
    truck_id   BIGINT NOT NULL,
    trailer_id BIGINT,
    starts_at  DATETIME NOT NULL,
    ends_at    DATETIME,
    created_at DATETIME NOT NULL
);
CREATE INDEX assignments_time ON assignments (org_id, starts_at);
CREATE INDEX assignments_driver ON assignments (driver_id, starts_at);
CREATE INDEX assignments_truck ON assignments (truck_id, starts_at);
CREATE INDEX assignments_trailer ON assignments (trailer_id, starts_at);

-- Which member signs in to the portal as which driver.
CREATE TABLE driver_accounts (
    driver_id BIGINT PRIMARY KEY REFERENCES drivers (id),
    org_id    BIGINT NOT NULL REFERENCES organizations (id),
    member_id BIGINT NOT NULL UNIQUE REFERENCES members (id) ON DELETE CASCADE
);

CREATE TABLE inspections (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id      BIGINT NOT NULL REFERENCES organizations (id),
    driver_id   BIGINT NOT NULL REFERENCES drivers (id),
    truck_id    BIGINT NOT NULL,
    odometer_km DOUBLE PRECISION,
    checklist   TEXT NOT NULL,
    defects     TEXT NOT NULL,
    status      TEXT NOT NULL,
    resolution  TEXT NOT NULL,
    resolved_by TEXT NOT NULL,
    resolved_at DATETIME,
    created_at  DATETIME NOT NULL
);
CREATE INDEX inspections_org ON inspections (org_id, id);
CREATE INDEX inspections_driver ON inspections (driver_id, id);
