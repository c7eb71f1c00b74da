-- Wireshark embeds Lua 5.2 up to its version 4.2, and 5.3 or 5.4 after that.
std = "min"
max_line_length = 100
read_globals = {
    "DissectorTable", "Field", "Proto", "ProtoExpert", "ProtoField", "base", "expert",
    "register_postdissector", "set_plugin_info",
}
