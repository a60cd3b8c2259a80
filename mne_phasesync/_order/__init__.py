"""How closely the phases of many channels or trials agree."""
