-- The totals at each day's last snapshot, for a year.
SELECT day, group_count, membership_count, external_count
FROM `${dataset}.daily_totals`
WHERE day > (SELECT DATE_SUB(MAX(day), INTERVAL 366 DAY) FROM `${dataset}.daily_totals`)
ORDER BY day
