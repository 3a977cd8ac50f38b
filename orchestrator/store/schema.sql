-- Times are minutes since 1970-01-01 00:00, with no zones. "Array" is a blob as arrays.py packs it.

-- Later versions' tables are in version_N.sql.

-- scenario, design, rulebook, co2 and netted (JSON); battery, and battery/RID where one differs (each a BatterySpec);
-- first_version, once upgraded; system (a ClearRequest); start, end, steps; seconds.
CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- `row` is the index into the arrays below.
CREATE TABLE buses (row INTEGER PRIMARY KEY, name TEXT NOT NULL, latitude REAL, longitude REAL);
CREATE TABLE resources (
    row INTEGER PRIMARY KEY, id TEXT NOT NULL, kind TEXT NOT NULL, bus TEXT NOT NULL, fuel TEXT NOT NULL
);
CREATE TABLE participants (
    pid TEXT PRIMARY KEY, name TEXT NOT NULL, rid TEXT NOT NULL, bus TEXT NOT NULL,
    requirements TEXT  -- its requirements.txt at the start
);

CREATE TABLE markets (
    step INTEGER PRIMARY KEY,
    uid TEXT NOT NULL,
    market_type TEXT NOT NULL,
    start INTEGER NOT NULL,
    is_physical INTEGER NOT NULL,
    commits INTEGER NOT NULL,
    surplus REAL NOT NULL,
    production_cost REAL NOT NULL,
    penalty_cost REAL NOT NULL,
    gap REAL NOT NULL,
    seconds REAL NOT NULL,
    virtual_ids TEXT NOT NULL  -- JSON list
);
CREATE INDEX markets_by_type ON markets (market_type, step);

-- Arrays, as in record.Outcome. Apart from `markets`, so that scanning that stays quick.
CREATE TABLE outcomes (
    step INTEGER PRIMARY KEY,
    surplus_parts BLOB, commitment BLOB, stored_mwh BLOB, flows_mw BLOB,
    reserve_prices BLOB, lmp BLOB, awards_mw BLOB, zone_prices BLOB
);
CREATE TABLE violations (step INTEGER, kind TEXT, subject TEXT, interval INTEGER, amount REAL, cost REAL);
CREATE INDEX violations_by_step ON violations (step);

CREATE TABLE calls (
    step INTEGER, pid TEXT,
    verdict TEXT NOT NULL,
    source TEXT NOT NULL,  -- offer, last_offer or default
    detail TEXT NOT NULL,
    seconds REAL NOT NULL,
    PRIMARY KEY (step, pid)
) WITHOUT ROWID;
-- Compressed: the bid that entered the market, the file as the program wrote it, and its output.
CREATE TABLE offers (step INTEGER, pid TEXT, bid BLOB NOT NULL, file BLOB, log BLOB, UNIQUE (pid, step));
CREATE TABLE repairs (
    step INTEGER, pid TEXT, kind TEXT, reason TEXT NOT NULL, PRIMARY KEY (step, pid, kind)
) WITHOUT ROWID;

-- Batteries and virtuals. A row is the same change at `stamps` successive 5-minute intervals,
-- and is worth change_mw * price * stamps / 12 dollars.
CREATE TABLE ledger (
    step INTEGER, resource TEXT, product TEXT, minute INTEGER,
    stamps INTEGER NOT NULL, change_mw REAL NOT NULL, price REAL NOT NULL,
    PRIMARY KEY (step, resource, product, minute)
) WITHOUT ROWID;

-- One row a delivered interval, as in entries.Delivery, with what there really was.
CREATE TABLE deliveries (
    minute INTEGER PRIMARY KEY,
    step INTEGER NOT NULL,
    wind_mw REAL, solar_mw REAL, load_mw REAL,
    congestion_rent REAL, imbalance REAL, deviation REAL,
    prices BLOB,        -- array by bus, then reserve
    available_mw BLOB,  -- array by renewable, demand and fixed load
    dollars BLOB        -- array by resource and product
);
CREATE INDEX deliveries_by_step ON deliveries (step);

CREATE TABLE battery_states (
    step INTEGER, minute INTEGER, rid TEXT,
    cleared_mw REAL, delivered_mw REAL, soc_mwh REAL, temperature_c REAL, held_by TEXT
);
CREATE INDEX battery_states_by_step ON battery_states (step);
CREATE TABLE ageing (
    step INTEGER, minute INTEGER, rid TEXT,
    cost REAL, cycling REAL, depth REAL, state_of_charge REAL, thermal REAL, health REAL
);
CREATE INDEX ageing_by_step ON ageing (step);

CREATE TABLE attachments (step INTEGER, name TEXT, data BLOB, UNIQUE (step, name));

-- Only the latest of these two is kept: they are what a resumed run starts from.
CREATE TABLE warm_starts (market_type TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE workspaces (
    pid TEXT, path TEXT, offset INTEGER, is_folder INTEGER, is_executable INTEGER, data BLOB,
    UNIQUE (pid, path, offset)
);
