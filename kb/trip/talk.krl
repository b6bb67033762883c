-- The macros by which agent.json fills and reads a Trip. Each conversation has a trip of its own,
-- whose name is in the variable $trip.

(Load "trip.krl")

# Caller
  self: A Traveller

(Defun ThisTrip () (Unit (GetVar 'trip)))

-- The unit that some words name, by its own name or an alias.
(Defun Meaning (words)
  (Let ((found NIL))
    (For unit in (Values 'it (FindAll \?it; Or(A City, A Weekday, A DayPart)/))
      (If (Hear "#EXP($unit)" words (List (Cons 'unit unit)) T) (Setq found unit)))
    found))

(Defun Count (words)
  (Let ((found NIL) (names '("one" "two" "three" "four" "five" "six" "seven" "eight" "nine" "ten")))
    (For n from 0 to 99
      (If (Or (Equal words (Concat n)) (And (> n 0) (Equal words (Nth names n)))) (Setq found n)))
    found))

(DefMacro 'NewTrip
  (Lambda ()
    (SetVar 'trip (Create \A Trip with traveller = Caller/))
    'NOTHING))

-- Remembers a slot as the one that "no, Tuesday" or "no, Rome" would correct.
(Defun Focus (slot)
  (If (Member slot '("leaving" "returning")) (SetVar 'last_day slot))
  (If (Member slot '("origin" "destination")) (SetVar 'last_city slot)))

-- #Retract(words), for "not Monday": the slot that holds that is the one to correct.
(DefMacro 'Retract
  (Lambda (words)
    (For slot in '("leaving" "returning" "origin" "destination")
      (If (Eq (Of (ThisTrip) (MkAtom slot)) (Meaning words)) (Focus slot)))
    'NOTHING))

(DefMacro 'Tell
  (Lambda (slot words)
    (Let ((value (If (Equal slot "nights") (Count words) (Meaning words))))
      (Cond (value
             (Put (ThisTrip) (MkAtom slot) value)
             (Focus slot)
             (SetVar 'understood "yes")
             'NOTHING)))))

(DefMacro 'Missing (Lambda (slot) (Eq (Missing (ThisTrip)) (MkAtom slot))))
(DefMacro 'Of (Lambda (slot) (Of (ThisTrip) (MkAtom slot))))
(DefMacro 'Flight (Lambda (slot) (Departure (Of (ThisTrip) (MkAtom slot)))))
(DefMacro 'Stay (Lambda () (Nights (Of (ThisTrip) 'nights))))
(DefMacro 'Remarks (Lambda () (TakeRemarks (ThisTrip))))
(DefMacro 'Complete (Lambda () (Null (Missing (ThisTrip)))))
(DefMacro 'Book (Lambda () (Book (ThisTrip)) 'NOTHING))
(DefMacro 'Passport (Lambda () (If (Match (ThisTrip) \A LongHaul/) "Bring your passport." 'NOTHING)))

-- #Join(words, mark) leaves out the space that Natex puts between terms.
(DefMacro 'Join (Lambda (words mark) (And words (Concat words mark))))
