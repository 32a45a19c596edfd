-- One row for each day (UTC) with a snapshot: the totals at its last snapshot, and the changes found that day.
WITH days AS (
  SELECT DATE(s.snapshot_time) AS day, MAX(s.snapshot) AS snapshot, SUM(s.changes_rows) AS change_count
  FROM `${dataset}.snapshots` AS s
  GROUP BY day
)
SELECT
  d.day, d.snapshot, s.complete,
  s.groups_rows AS group_count, s.members_rows AS membership_count,
  o.external_count, s.findings_rows AS finding_count, d.change_count
FROM days AS d
JOIN `${dataset}.snapshots` AS s ON s.snapshot = d.snapshot
LEFT JOIN `${dataset}.totals` AS o ON o.snapshot = d.snapshot
