-- The planner on its own: krl run kb/trip/example.krl

(Load "trip.krl")

# Ines
  self: A Traveller with home = Madrid
# Visit
  self: A Trip with traveller = Ines

(Defun Report (what)
  (Print what)
  (Print "  " (MapCar '(origin destination leaving returning nights outward fare) (Lambda (slot) (Of $Visit slot))))
  (Let ((remarks (TakeRemarks $Visit)))
    (If (Not (Equal remarks "")) (Print "  " remarks))))

(Put $Visit 'destination $Madrid)
(Report "A servant finds the origin, and a demon refuses it as the destination.")

(Describe $Visit \A Trip with destination = Rome; leaving = Monday; nights = 3/)
(Report "A demon fills in the return, and servants find the flights and the fare.")

(Book $Visit)
(Put $Visit 'leaving $Tuesday)
(Report "A change of day reopens the booking.")

(Put $Visit 'destination $Boston)
(Print "A rule concludes that Boston is a long haul:" (Verdict $Visit \A LongHaul/))
