-- The world that trips are planned in: days, cities and an invented timetable.

# Weekday
  number: An Integer
# Monday
  self: A Weekday with number = 1
# Tuesday
  self: A Weekday with number = 2
# Wednesday
  self: A Weekday with number = 3
# Thursday
  self: A Weekday with number = 4
# Friday
  self: A Weekday with number = 5
# Saturday
  self: A Weekday with number = 6
# Sunday
  self: A Weekday with number = 7

# DayPart
# Morning^1
    1: Alias("early")
  self: A DayPart
# Evening^1
    1: Alias("late", "afternoon")
  self: A DayPart

# City^1
    1: Exclusive(City, Weekday, DayPart)
  continent: An Atom
# Lisbon^1
    1: Alias("Lisboa")
  self: A City with continent = 'Europe
# Madrid
  self: A City with continent = 'Europe
# Rome^1
    1: Alias("Roma")
  self: A City with continent = 'Europe
# Boston
  self: A City with continent = 'America

-- A flight leaves each of its two ends at the same local time.
# Flight
  ends: SetOf(A City)
  departs: A String
  part: A DayPart
  price: A Number
  days: Default({Monday, Tuesday, Wednesday, Thursday, Friday, Saturday, Sunday})
# KR10
  self: A Flight with ends = {Lisbon, Madrid}; departs = "07:40"; part = Morning; price = 60
# KR11
  self: A Flight with ends = {Lisbon, Madrid}; departs = "19:15"; part = Evening; price = 75
# KR20
  self: A Flight with ends = {Lisbon, Rome}; departs = "08:10"; part = Morning; price = 110
# KR21
  self: A Flight with ends = {Lisbon, Rome}; departs = "18:30"; part = Evening; price = 135
# KR30
  self: A Flight with ends = {Madrid, Rome}; departs = "09:00"; part = Morning; price = 90
# KR40
  self: A Flight with ends = {Lisbon, Boston}; departs = "11:25"; part = Morning; price = 420;
                      days = {Tuesday, Thursday, Saturday}
# KR50
  self: A Flight with ends = {Madrid, Boston}; departs = "17:50"; part = Evening; price = 460
