-- A results file of format 1. Every later release must open it, so it never changes.
PRAGMA application_id = 1380143187;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE instances (
    id INTEGER PRIMARY KEY,
    location TEXT NOT NULL,
    path TEXT NOT NULL,
    folder TEXT NOT NULL,
    name TEXT NOT NULL,
    content_hash TEXT NOT NULL,
    critical_path INTEGER NOT NULL,
    content BLOB NOT NULL
);
INSERT INTO "instances" VALUES(1,'/data/pair.csv','pair.csv','/data','pair','699d5065a7c5121bffab4bd6d636184417f4429bd52f768dc2cf1bda140cda4e',7,X'789C25CC3112C3200C04C0BF5CAD224E52F92B0C8522A9A04078645365F2F7002E6F75A72FB4075FA5F9893DBDE89D096A955D674ECF4C69CBC3840F9672159B3C144798989ACB92F4A0552B6B0606E183919DEBBA63C0CC6167EB716F20C16E53B5D77A7FCEBF3F2AC02DCD');
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    instance_id INTEGER NOT NULL REFERENCES instances,
    settings_id INTEGER NOT NULL REFERENCES settings,
    seed INTEGER NOT NULL,
    makespan INTEGER NOT NULL,
    lower_bound INTEGER NOT NULL,
    schedules INTEGER NOT NULL,
    generations INTEGER NOT NULL,
    stop TEXT NOT NULL,
    seconds REAL NOT NULL,
    backend TEXT NOT NULL,
    device TEXT NOT NULL,
    package_version TEXT NOT NULL,
    starts TEXT NOT NULL,
    UNIQUE (instance_id, settings_id, seed)
);
INSERT INTO "runs" VALUES(1,1,1,3,7,7,8,0,'bound',0.002,'cpu','portable','0.1.0','[0,3]');
CREATE TABLE settings (
    id INTEGER PRIMARY KEY,
    settings TEXT NOT NULL,
    algorithm_version INTEGER NOT NULL,
    UNIQUE (settings, algorithm_version)
);
INSERT INTO "settings" VALUES(1,'{"algorithm": "memetic", "schedules": 10, "time_limit": null}',1);
CREATE INDEX instances_by_content ON instances (content_hash, name);
COMMIT;
