-- All findings at each day's last snapshot, for a year. Those that the policy excepts are counted too.
SELECT day, finding_count
FROM `${dataset}.daily_totals`
WHERE day > (SELECT DATE_SUB(MAX(day), INTERVAL 366 DAY) FROM `${dataset}.daily_totals`)
ORDER BY day
