-- Posts args[1], and counts answers that are not 200 or not args[2] bytes long.
-- With args[3] and args[4], the body's "id" is drawn from that many accounts, with that seed.
local threads = {}

-- Returns a function that gives the request for account n with a chance in proportion to 1/n.
local function skewed_requests(accounts, seed)
  local requests, weight_up_to, total = {}, {}, 0
  for account = 1, accounts do
    local body = wrk.body:gsub('"id": %d+', '"id": ' .. account)
    total = total + 1 / account
    requests[account], weight_up_to[account] = wrk.format(nil, nil, nil, body), total
  end
  math.randomseed(seed)
  return function()
    local drawn, low, high = math.random() * total, 1, accounts
    while low < high do
      local middle = math.floor((low + high) / 2)
      if weight_up_to[middle] < drawn then low = middle + 1 else high = middle end
    end
    return requests[low]
  end
end

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method = "POST"
  wrk.body = args[1]
  wrk.headers["Content-Type"] = "application/json"
  wrk.headers["ce-id"] = "bench"
  length, wrong = tonumber(args[2]), 0
  if args[3] then request = skewed_requests(tonumber(args[3]), tonumber(args[4])) end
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
