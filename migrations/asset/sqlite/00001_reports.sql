-- +goose Up
-- newest_at and state cover the asset's sealed reports, and are null until it has some.
-- An erased asset's id is never given again, since a slow reader may still hold it.
CREATE TABLE assets (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    client_key BIGINT NOT NULL,
    asset_id   TEXT NOT NULL,
    newest_at  BIGINT,
    state      BLOB
);
CREATE UNIQUE INDEX assets_name ON assets (client_key, asset_id);

-- One row for each group commit, in arrival order, until its reports are sealed and every follower has read them.
CREATE TABLE report_log (
    id   INTEGER PRIMARY KEY,
    data BLOB NOT NULL
);

-- One row: the log is in chunks up to this id.
CREATE TABLE report_log_sealed (id INTEGER NOT NULL);
INSERT INTO report_log_sealed VALUES (0);

-- An asset's chunks never overlap, so the key of its last report is enough to find each.
-- size is that of the bodies before compression.
CREATE TABLE report_chunks (
    id          INTEGER PRIMARY KEY,
    asset       INTEGER NOT NULL,
    last_at     BIGINT NOT NULL,
    last_digest BIGINT NOT NULL,
    size        INTEGER NOT NULL,
    data        BLOB NOT NULL
);
CREATE INDEX report_chunks_order ON report_chunks (asset, last_at, last_digest, size);
