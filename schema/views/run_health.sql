-- One row for each loaded snapshot. after_gap is true if it came more than 1.5 times the usual (median) interval after the one before. Snapshots that a look prompted count for neither.
WITH runs AS (
  SELECT
    snapshot, snapshot_time, scheduled_for, complete, problems, not_checked,
    TIMESTAMP_DIFF(finished_at, snapshot_time, SECOND) AS duration_seconds,
    TIMESTAMP_DIFF(snapshot_time, LAG(snapshot_time) OVER (ORDER BY snapshot), SECOND) AS seconds_since_previous,
    snapshot - 1 - IFNULL(LAG(snapshot) OVER (ORDER BY snapshot), 0) AS unloaded_before,
    members_rows, IFNULL(if_changed, FALSE) AS if_changed
  FROM `${dataset}.snapshots`
),
regular AS (
  SELECT snapshot, TIMESTAMP_DIFF(snapshot_time, LAG(snapshot_time) OVER (ORDER BY snapshot), SECOND) AS seconds
  FROM runs
  WHERE NOT if_changed
),
usual AS (
  SELECT ARRAY_AGG(seconds IGNORE NULLS ORDER BY seconds) AS intervals
  FROM regular
)
SELECT
  r.* EXCEPT (members_rows, if_changed)
    REPLACE (ARRAY_TO_STRING(r.problems, '\n') AS problems, ARRAY_TO_STRING(r.not_checked, ' ') AS not_checked),
  IFNULL(g.seconds > 1.5 * u.intervals[SAFE_OFFSET(DIV(ARRAY_LENGTH(u.intervals) - 1, 2))], FALSE) AS after_gap,
  r.members_rows, r.if_changed
FROM runs AS r
LEFT JOIN regular AS g ON g.snapshot = r.snapshot
CROSS JOIN usual AS u
