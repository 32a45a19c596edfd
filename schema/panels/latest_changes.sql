-- The last 20 changes of the last 90 days. Times are UTC.
SELECT snapshot_time, kind, group_email, member_email, field, old_value, new_value, actor
FROM `${dataset}.change_history`
WHERE DATE(snapshot_time) > (SELECT DATE_SUB(MAX(day), INTERVAL 90 DAY) FROM `${dataset}.daily_totals`)
ORDER BY snapshot DESC, change_number
LIMIT 20
