-- The settings of the newest loaded snapshot that has them. It scans that snapshot only.
SELECT *
FROM `${dataset}.settings`
WHERE ${newest_settings}
