-- +goose Up
-- The ledger of refresh tokens. Those of one sign-in share a session id.
CREATE TABLE refresh_tokens (
    id         TEXT PRIMARY KEY,
    user_id    TEXT NOT NULL REFERENCES users (id),
    session_id TEXT NOT NULL,
    used       BOOLEAN NOT NULL,
    ended      BOOLEAN NOT NULL,
    expires_at DATETIME NOT NULL
);
CREATE INDEX refresh_tokens_user ON refresh_tokens (user_id);

CREATE TABLE invitations (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    email      TEXT NOT NULL,
    role       TEXT NOT NULL,
    token_hash BLOB NOT NULL UNIQUE,
    created_by TEXT NOT NULL,
    expires_at DATETIME NOT NULL
);

CREATE TABLE api_keys (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id       BIGINT NOT NULL REFERENCES organizations (id),
    client_id    TEXT NOT NULL,
    asset_id     TEXT NOT NULL,
    created_by   TEXT NOT NULL,
    prefix       TEXT NOT NULL UNIQUE,
    name         TEXT NOT NULL,
    scopes       TEXT NOT NULL,
    hash         TEXT NOT NULL,
    checksum     BLOB NOT NULL,
    created_at   DATETIME NOT NULL,
    expires_at   DATETIME,
    revoked_at   DATETIME,
    last_used_at DATETIME
);
CREATE INDEX api_keys_org ON api_keys (org_id);

CREATE TABLE personal_tokens (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    issuer       TEXT NOT NULL,
    subject      TEXT NOT NULL,
    owner        TEXT NOT NULL,
    prefix       TEXT NOT NULL UNIQUE,
    name         TEXT NOT NULL,
    scopes       TEXT NOT NULL,
    hash         TEXT NOT NULL,
    checksum     BLOB NOT NULL,
    created_at   DATETIME NOT NULL,
    expires_at   DATETIME,
    revoked_at   DATETIME,
    last_used_at DATETIME
);
CREATE INDEX personal_tokens_owner ON personal_tokens (subject, issuer);

-- The client id under which an organization's keys and device tokens store their data.
CREATE TABLE own_clients (
    org_id    BIGINT NOT NULL UNIQUE REFERENCES organizations (id),
    client_id TEXT PRIMARY KEY
);

-- One row stands for a token and all its renewals. With a code_hash it is an enrolment that no device has taken up yet.
CREATE TABLE device_tokens (
    id         TEXT PRIMARY KEY,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    client_id  TEXT NOT NULL,
    asset_id   TEXT NOT NULL,
    scopes     TEXT NOT NULL,
    ttl_days   BIGINT NOT NULL,
    code_hash  BLOB UNIQUE,
    created_at DATETIME NOT NULL,
    expires_at DATETIME NOT NULL,
    revoked_at DATETIME
);
CREATE INDEX device_tokens_org ON device_tokens (org_id, id);

-- Ids of tokens, sessions, clients and keys that every process must refuse, for as long as one could still be presented.
CREATE TABLE revocations (
    id         TEXT PRIMARY KEY,
    expires_at DATETIME NOT NULL
);

CREATE TABLE audit_events (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id      BIGINT NOT NULL REFERENCES organizations (id),
    action      TEXT NOT NULL,
    actor       TEXT NOT NULL,
    target      TEXT NOT NULL,
    detail      TEXT NOT NULL,
    client_addr TEXT NOT NULL,
    created_at  DATETIME NOT NULL
);
CREATE INDEX audit_events_org ON audit_events (org_id, id);
