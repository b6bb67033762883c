-- One of everything that a database keeps. version-1.db was made from this file, and must always open.
(Load "sales.vrules")
# Thing^1
    1: Exclusive(Shop, Person)
       Comment("anything")
# Person
  age:^1 A Number
    1: Trigger(WhenFilled, '(Print "aged" INSTANCE FILLER))
  mood: Default('Calm)
  years: My age
  band: Using My age
          Test('(< IT 18)) => "young"
          Otherwise => "grown"
# Keeper^1
    1: FurtherSpecified(\Person)
  double: Lisp('(Twice (SeekMy age)))
# Shop^1
    1: HasFunctional(owner, Owns, self)
       TriggerOnAny({owner, stock}, WhenDescribed, '(Print "changed" INSTANCE))
  owner:^2 A Person
    2: Unique()
  stock: SetOf(A String)
  wish:
# Sale^1
    1: ExtractedBy(sale)
  item: A String
  buyer: A Person
# Customer
# Winter
# Ines^1
    1: Alias("Ines Dahl")
  self: A Keeper with age = 30
        Not(A Shop)
        During Winter then A Customer
# Kiosk
  self: A Shop with
          owner = Ines
          stock = {"oars", "nets", ...}
          wish = \A Person with age = [?n; @Do('(OverWrite (Add1 ?n)))]
# Log
  self:^1 <..., 1, 2.5, 'Red, '(a "b" (3 . 4)), Or(1, 2)>
    1: Trap(WhenEnumerationChanged, '(Print "logged"))

(Defun Twice (n) (Times 2 n))
(Rule Buys (When \A Sale with buyer = ?p/) (Conclude ?p \A Customer/) (Do (Print "welcome" ?p)))
(OverWrite \The age from a Person thatIs Ines/ 31)
(Create 'Olaf \A Person with age = 9/)
(Read "monday.txt")
