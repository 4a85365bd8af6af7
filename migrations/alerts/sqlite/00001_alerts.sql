-- +goose Up
CREATE TABLE geofences (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id        BIGINT NOT NULL REFERENCES organizations (id),
    name          TEXT NOT NULL,
    radius_meters DOUBLE PRECISION,
    dwell_seconds BIGINT NOT NULL,
    margin_meters DOUBLE PRECISION NOT NULL,
    revision      BIGINT NOT NULL,
    created_at    DATETIME NOT NULL,
    updated_at    DATETIME NOT NULL,
    geometry      TEXT NOT NULL
);
CREATE INDEX geofences_org ON geofences (org_id, id);

CREATE TABLE alert_rules (
    id               INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id           BIGINT NOT NULL REFERENCES organizations (id),
    name             TEXT NOT NULL,
    type             TEXT NOT NULL,
    severity         TEXT NOT NULL,
    enabled          BOOLEAN NOT NULL,
    asset_ids        TEXT NOT NULL,
    geofence_id      BIGINT REFERENCES geofences (id),
    speed_kph        DOUBLE PRECISION,
    duration_seconds BIGINT,
    metric           TEXT,
    comparison       TEXT,
    threshold        DOUBLE PRECISION,
    event_types      TEXT,
    days             BIGINT,
    revision         BIGINT NOT NULL,
    created_at       DATETIME NOT NULL,
    updated_at       DATETIME NOT NULL
);
CREATE INDEX alert_rules_org ON alert_rules (org_id, id);

-- An alert outlives its rule and its geofence, so their ids have no foreign key and their names are copied.
CREATE TABLE alerts (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id          BIGINT NOT NULL REFERENCES organizations (id),
    occurrence      TEXT NOT NULL,
    rule_id         BIGINT NOT NULL,
    rule_name       TEXT NOT NULL,
    type            TEXT NOT NULL,
    severity        TEXT NOT NULL,
    asset_id        TEXT NOT NULL,
    geofence_id     BIGINT,
    message         TEXT NOT NULL,
    value           DOUBLE PRECISION,
    latitude        DOUBLE PRECISION,
    longitude       DOUBLE PRECISION,
    status          TEXT NOT NULL,
    opened_at       DATETIME NOT NULL,
    closed_at       DATETIME,
    close_reason    TEXT NOT NULL,
    acknowledged_at DATETIME,
    acknowledged_by TEXT NOT NULL,
    note            TEXT NOT NULL,
    late            BOOLEAN NOT NULL,
    untold          BOOLEAN NOT NULL,
    created_at      DATETIME NOT NULL,
    UNIQUE (org_id, occurrence)
);
CREATE INDEX alerts_time ON alerts (org_id, opened_at, id);
CREATE INDEX alerts_asset ON alerts (org_id, asset_id, opened_at);
CREATE INDEX alerts_open ON alerts (org_id, rule_id) WHERE closed_at IS NULL;
CREATE INDEX alerts_untold ON alerts (org_id, id) WHERE untold;

-- revision counts changes to an organization's rules and geofences, and epoch rewrites of its alert_states.
CREATE TABLE alert_setups (
    org_id   BIGINT PRIMARY KEY REFERENCES organizations (id),
    active   BOOLEAN NOT NULL,
    revision BIGINT NOT NULL,
    epoch    BIGINT NOT NULL
);

-- What the evaluator remembers of assets, many to a row. A later row overrides an earlier one.
CREATE TABLE alert_states (
    id     INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id BIGINT NOT NULL REFERENCES organizations (id),
    assets BLOB NOT NULL
);
CREATE INDEX alert_states_org ON alert_states (org_id, id);

-- One row: how far the reports have been evaluated.
CREATE TABLE alert_checkpoints (
    id            BIGINT PRIMARY KEY,
    feed_position BIGINT NOT NULL,
    version       BIGINT NOT NULL
);

-- An erased asset whose reports up to a position are still ahead of the checkpoint, and must be passed over.
CREATE TABLE alert_erasures (
    org_id        BIGINT NOT NULL REFERENCES organizations (id),
    asset_id      TEXT NOT NULL,
    feed_position BIGINT NOT NULL
);

CREATE TABLE webhooks (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id        BIGINT NOT NULL REFERENCES organizations (id),
    url           TEXT NOT NULL,
    description   TEXT NOT NULL,
    events        TEXT NOT NULL,
    enabled       BOOLEAN NOT NULL,
    sealed_secret BLOB NOT NULL,
    lease         BIGINT NOT NULL,
    leased_until  DATETIME NOT NULL,
    created_at    DATETIME NOT NULL,
    updated_at    DATETIME NOT NULL
);
CREATE INDEX webhooks_org ON webhooks (org_id, id);

-- The outbox and the delivery log.
CREATE TABLE webhook_deliveries (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id          BIGINT NOT NULL REFERENCES organizations (id),
    webhook_id      BIGINT NOT NULL REFERENCES webhooks (id) ON DELETE CASCADE,
    alert_id        BIGINT REFERENCES alerts (id) ON DELETE CASCADE,
    message_id      TEXT NOT NULL,
    event           TEXT NOT NULL,
    payload         TEXT NOT NULL,
    status          TEXT NOT NULL,
    attempts        TEXT NOT NULL,
    next_attempt_at DATETIME,
    created_at      DATETIME NOT NULL
);
CREATE INDEX webhook_deliveries_log ON webhook_deliveries (webhook_id, id);
CREATE INDEX webhook_deliveries_alert ON webhook_deliveries (alert_id);
CREATE INDEX webhook_deliveries_age ON webhook_deliveries (created_at);
CREATE INDEX webhook_deliveries_due ON webhook_deliveries (webhook_id, next_attempt_at) WHERE next_attempt_at IS NOT NULL;
