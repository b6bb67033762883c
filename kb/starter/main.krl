-- A knowledge base to start from. In this folder, try:
--
--   krl read main.krl sample.txt                   read the text, and print the new frames
--   krl read main.krl sample.txt --db memory.db    keep them
--   krl --db memory.db                             ask questions; :help lists the commands

(Load "main.vrules")

-- Prototypes say what there can be. Nothing is two of these three.

# Person^1
    1: Exclusive(Person, Company, City)
# Company
  city: A City
# City

-- Each match of the rule `hiring` is a candidate Hiring. The slots say how its words are read: a
-- number is parsed, and a name is linked to its individual, which is made if there is none.

# Hiring^1
    1: ExtractedBy(hiring)
  employer: A Company
  employee: A Person
  salary:^2 A Number
    2: Trigger(WhenFilled, '(If (> FILLER 100000) (Print "A high salary:" FILLER)))

-- Individuals that are known before any text is read.

# Bergen
  self: A City
# Acme^1
    1: Alias("Acme Corp")
  self: A Company with city = Bergen

-- A standing rule. What it concludes lasts as long as its reasons do.

# Worker
  city: A City

(Rule WorksWhereHired
  (When \A Hiring with employee = ?person; employer = [A Company with city = ?city]/)
  (Conclude ?person \A Worker with city = ?city/))
