-- Posts args[1], and counts answers that are not 200 or not args[2] bytes long.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method = "POST"
  wrk.body = args[1]
  wrk.headers["Content-Type"] = "application/json"
  wrk.headers["ce-id"] = "bench"
  length, wrong = tonumber(args[2]), 0
end

function response(status, headers, body)
  if status ~= 200 or #body ~= length then wrong = wrong + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  local wrong = errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do wrong = wrong + thread:get("wrong") end
  print(wrong, summary.requests / summary.duration * 1e6,
    latency:percentile(50) / 1000, latency:percentile(99) / 1000)
end
