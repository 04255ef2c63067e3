std = "luajit"
max_line_length = 100
files["examples/nginx"] = { std = "ngx_lua" }
