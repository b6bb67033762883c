-- Three generations of an invented family.

(Load "kinship.krl")

# Astrid
  self: A Woman with born = 1931; spouse = Nils
# Nils
  self: A Man with born = 1928

# Berit
  self: A Woman with born = 1955; mother = Astrid; father = Nils
# Carl
  self: A Man with born = 1958; mother = Astrid; father = Nils; spouse = Hanne
# Hanne
  self: A Woman with born = 1960

# Dagny
  self: A Woman with born = 1980; mother = Berit
# Erik
  self: A Man with born = 1983; mother = Berit
# Frida
  self: A Woman with born = 1987; mother = Hanne; father = Carl
