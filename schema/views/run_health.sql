-- One row for each loaded snapshot. after_gap is true if it came more than 1.5 times the usual (median) interval after the one before.
WITH runs AS (
  SELECT
    snapshot, snapshot_time, scheduled_for, complete, problems, not_checked,
    TIMESTAMP_DIFF(finished_at, snapshot_time, SECOND) AS duration_seconds,
    TIMESTAMP_DIFF(snapshot_time, LAG(snapshot_time) OVER (ORDER BY snapshot), SECOND) AS seconds_since_previous,
    snapshot - 1 - IFNULL(LAG(snapshot) OVER (ORDER BY snapshot), 0) AS unloaded_before,
    members_rows
  FROM `${dataset}.snapshots`
),
usual AS (
  SELECT ARRAY_AGG(seconds_since_previous IGNORE NULLS ORDER BY seconds_since_previous) AS intervals
  FROM runs
)
SELECT
  r.* EXCEPT (members_rows) REPLACE (ARRAY_TO_STRING(r.problems, '\n') AS problems, ARRAY_TO_STRING(r.not_checked, ' ') AS not_checked),
  IFNULL(r.seconds_since_previous > 1.5 * u.intervals[SAFE_OFFSET(DIV(ARRAY_LENGTH(u.intervals) - 1, 2))], FALSE) AS after_gap,
  r.members_rows
FROM runs AS r
CROSS JOIN usual AS u
