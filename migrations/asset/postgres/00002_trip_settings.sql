-- +goose Up
-- An organization with no row uses the defaults.
CREATE TABLE trip_settings (
    org_id          BIGINT PRIMARY KEY,
    max_speed_kph   DOUBLE PRECISION NOT NULL,
    drift_meters    DOUBLE PRECISION NOT NULL,
    min_trip_meters DOUBLE PRECISION NOT NULL,
    stop_seconds    BIGINT NOT NULL,
    gap_seconds     BIGINT NOT NULL,
    use_ignition    BOOLEAN NOT NULL
);
