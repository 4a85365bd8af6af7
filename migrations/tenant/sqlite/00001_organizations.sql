-- +goose Up
CREATE TABLE organizations (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    slug         TEXT NOT NULL UNIQUE,
    display_name TEXT NOT NULL,
    parent_id    BIGINT REFERENCES organizations (id),
    modules_off  TEXT NOT NULL DEFAULT '',
    created_at   DATETIME NOT NULL
);
CREATE INDEX organizations_parent ON organizations (parent_id);

-- A row appears when a client id is first seen or linked. Its id is the key that device data is stored under.
CREATE TABLE tenant_clients (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id TEXT NOT NULL UNIQUE,
    org_id    BIGINT REFERENCES organizations (id)
);
CREATE INDEX tenant_clients_org ON tenant_clients (org_id);

-- A row with no subject is an invitation that waits for a person with that verified email.
CREATE TABLE members (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id     BIGINT NOT NULL REFERENCES organizations (id),
    issuer     TEXT NOT NULL,
    subject    TEXT NOT NULL,
    email      TEXT NOT NULL,
    unverified BOOLEAN NOT NULL DEFAULT FALSE,
    role       TEXT NOT NULL,
    from_group BOOLEAN NOT NULL DEFAULT FALSE,
    created_at DATETIME NOT NULL
);
CREATE UNIQUE INDEX members_subject ON members (subject, issuer, org_id) WHERE subject <> '';
CREATE UNIQUE INDEX members_invited ON members (email, org_id) WHERE subject = '';
CREATE INDEX members_org ON members (org_id);
