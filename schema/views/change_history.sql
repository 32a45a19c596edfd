-- Every change, with its actor as known today: late audit events are taken into account.
WITH revised AS (
  SELECT
    change_snapshot, change_number, actor, changed_at, actor_app, invited_by, ended_at, removed_by,
    ROW_NUMBER() OVER (PARTITION BY change_snapshot, change_number ORDER BY snapshot DESC) AS age
  FROM `${dataset}.attributions`
  WHERE snapshot IN (SELECT snapshot FROM `${dataset}.snapshots`)
)
SELECT c.* REPLACE (
  IF(r.age IS NULL, c.actor, r.actor) AS actor,
  IF(r.age IS NULL, c.changed_at, r.changed_at) AS changed_at,
  IFNULL(IF(r.age IS NULL, c.actor_app, r.actor_app), '') AS actor_app,
  IFNULL(IF(r.age IS NULL, c.invited_by, r.invited_by), '') AS invited_by,
  IF(r.ended_at IS NULL, c.old_value, FORMAT_TIMESTAMP('%Y-%m-%dT%H:%M:%E*SZ', r.changed_at, 'UTC')) AS old_value,
  IF(r.ended_at IS NULL, c.new_value, FORMAT_TIMESTAMP('%Y-%m-%dT%H:%M:%E*SZ', r.ended_at, 'UTC')) AS new_value,
  IF(r.ended_at IS NULL, c.removed_by, r.removed_by) AS removed_by
)
FROM `${dataset}.changes` AS c
LEFT JOIN revised AS r
  ON r.change_snapshot = c.snapshot AND r.change_number = c.change_number AND r.age = 1
WHERE c.snapshot IN (SELECT snapshot FROM `${dataset}.snapshots`)
