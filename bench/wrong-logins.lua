-- wrk script: logins that do not exist, each with a new user and a new host.
-- Argument: a number that no earlier run has used.
-- Most come from one client, which is soon locked out. One in fifty comes from a new client.
dofile("report.lua")

local round, sent = 0, 0

function init(args)
  round = tonumber(args[1])
end

function request()
  sent = sent + 1
  local number = sent % 50 == 0 and sent / 50 or 0
  local name = string.format("r%dn%d", round, sent)
  local path = string.format("/update?host=%s.bench.test&user=%s&secret=wrong%d&ip=auto", name, name, sent)
  local client = string.format("11.%d.%d.%d", round, math.floor(number / 256) % 256, number % 256)
  return wrk.format("GET", path, { ["X-Forwarded-For"] = client })
end
