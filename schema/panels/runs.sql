-- The last ten snapshots, and the newest earlier ones that were incomplete or came after a gap. Times are UTC.
SELECT snapshot, snapshot_time, scheduled_for, duration_seconds, complete, after_gap, problems
FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY snapshot DESC) AS age FROM `${dataset}.run_health`)
WHERE age <= 10 OR after_gap OR NOT complete
ORDER BY snapshot DESC
LIMIT 20
