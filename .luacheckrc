std = "luajit"
max_line_length = 100
files["examples/nginx"] = { std = "ngx_lua" }
files["tests/lua/requests.lua"] = { std = "ngx_lua" }
files["src/engine/fleet"] = { std = "lua51", read_globals = { "ARGV", "KEYS", "redis", "struct" } }
