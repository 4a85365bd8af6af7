-- +goose Up
-- The private key is encrypted under the master key. Generations count up within an algorithm.
CREATE TABLE signing_keys (
    id         TEXT PRIMARY KEY,
    alg        TEXT NOT NULL,
    generation BIGINT NOT NULL,
    sealed     BLOB NOT NULL,
    signs_from DATETIME NOT NULL,
    UNIQUE (alg, generation)
);

CREATE TABLE users (
    id             TEXT PRIMARY KEY,
    email          TEXT NOT NULL UNIQUE,
    email_verified BOOLEAN NOT NULL,
    password_hash  TEXT NOT NULL,
    created_at     DATETIME NOT NULL
);

CREATE TABLE oauth_clients (
    id          TEXT PRIMARY KEY,
    org_id      BIGINT NOT NULL REFERENCES organizations (id),
    name        TEXT NOT NULL,
    scopes      TEXT NOT NULL,
    secret_hash BLOB NOT NULL,
    previous_hash BLOB,
    previous_until DATETIME,
    created_at  DATETIME NOT NULL,
    revoked_at  DATETIME
);
CREATE INDEX oauth_clients_org ON oauth_clients (org_id);
