-- The findings of the newest loaded snapshot, excepted ones included, with when each was first seen.
SELECT *
FROM `${dataset}.findings`
WHERE ${newest_findings}
