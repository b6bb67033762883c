-- A trip planner in the manner of GUS. Servants (ToFind) work out what has not been said, and are
-- asked again each time, so what they find is never out of date. Demons (BeforeFilled, WhenFilled)
-- keep what has been said consistent, and leave a remark when they step in.

(Load "timetable.krl")

# Traveller
  home: A City
        Default(Lisbon)

# Trip^1
    1: TriggerOnAny({origin, destination, leaving, returning, nights, part}, WhenFilled, '(Reopen))
  traveller: A Traveller
  origin:^2 A City
    2: Trigger(ToFind, '(Or (Home (SeekMy traveller)) 'NOTFOUND))
       Trigger(BeforeFilled, '(RefuseSameCity 'destination))
  destination:^3 A City
    3: Trigger(BeforeFilled, '(RefuseSameCity 'origin))
  leaving:^4 A Weekday
    4: Trigger(ToFind, '(Or (DayAfter (SeekMy returning) (Negated (SeekMy nights))) 'NOTFOUND))
       Trigger(WhenFilled, '(If (SeekMy returning) (MendNights) (MendReturn)))
  returning:^5 A Weekday
    5: Trigger(WhenFilled, '(MendNights))
  nights:^6 An Integer
    6: Trigger(BeforeFilled, '(If (< FILLER 1) (Refuse "A trip lasts at least one night.")))
       Trigger(WhenFilled, '(MendReturn))
  part: A DayPart
  outward:^7 A Flight
    7: Trigger(ToFind, '(BestFlight (SeekMy leaving)))
  homeward:^8 A Flight
    8: Trigger(ToFind, '(BestFlight (SeekMy returning)))
  fare:^9 A Number
    9: Trigger(ToFind, '(Fare (SeekMy outward) (SeekMy homeward)))
  status: Default('Open)
  remarks: Default("")

# LongHaul

(Rule CrossesAnOcean
  (When \?trip; A Trip with origin = [A City with continent = ?here]
                            destination = [A City with continent = Not(?here)]/)
  (Conclude ?trip \A LongHaul/))

-- For users of the planner.

(Defun Of (trip slot) (Seek \The !Name slot from a Trip thatIs !trip/))

(Defun Put (trip slot value) (OverWrite trip \A Trip with !Name slot = !value/))

-- The first slot that nobody has filled and no servant can, or NIL.
(Defun Missing (trip)
  (Let ((missing NIL))
    (For slot in '(destination origin leaving returning outward homeward)
      (If (Not (Or missing (Of trip slot))) (Setq missing slot)))
    missing))

(Defun Book (trip)
  (If (Missing trip) (Error "the trip cannot be booked without its" (Missing trip)))
  (Put trip 'status 'Booked))

-- What the demons have had to say since they were last asked.
(Defun TakeRemarks (trip)
  (Let ((remarks (Of trip 'remarks)))
    (Put trip 'remarks "")
    remarks))

(Defun Departure (flight) (Concat flight " at " (Seek \The departs from a Flight thatIs !flight/)))

-- Servants.

(Defun Home (traveller) (And traveller (Seek \The home from a Traveller thatIs !traveller/)))

(Defun Price (flight) (Seek \The price from a Flight thatIs !flight/))

(Defun Fare (outward homeward) (If (And outward homeward) (+ (Price outward) (Price homeward)) 'NOTFOUND))

(Defun Cheapest (flights)
  (Let ((best NIL))
    (For flight in flights
      (If (Or (Null best) (< (Price flight) (Price best))) (Setq best flight)))
    best))

-- The cheapest flight of a day: in the part of the day that is preferred, if there is one then.
(Defun BestFlight (day)
  (Let ((here (SeekMy origin)) (there (SeekMy destination)) (part (SeekMy part)))
    (Or (And day here there
          (Or (And part (Cheapest (Flights here there day \A Flight with part = !part/)))
              (Cheapest (Flights here there day \A Flight/))))
        'NOTFOUND)))

(Defun Flights (here there day wish)
  (Values 'flight (FindAll \?flight; !wish; A Flight with ends = {!here, !there}; days = Contains(!day)/)))

-- Demons.

(Defun Remark (words)
  (Let ((earlier (SeekMy remarks)))
    (Put INSTANCE 'remarks (If (Equal earlier "") words (Concat earlier " " words)))))

(Defun Refuse (words) (Remark words) (Veto))

(Defun RefuseSameCity (other)
  (If (Eq FILLER (Of INSTANCE other)) (Refuse (Concat "A trip cannot both start and end in " FILLER "."))))

(Defun Reopen ()
  (Cond ((Eq (SeekMy status) 'Booked)
         (Put INSTANCE 'status 'Open)
         (Remark "That undoes the booking."))))

-- The two days and the number of nights must agree. Each of these two stops once they do.
(Defun MendNights ()
  (Let ((leaving (SeekMy leaving)) (returning (SeekMy returning)) (nights (SeekMy nights)))
    (If (And leaving returning (Not (Eq returning (DayAfter leaving nights))))
      (Let ((counted (Add1 (InWeek (- (DayNumber returning) (DayNumber leaving) 1)))))
        (Put INSTANCE 'nights counted)
        (If nights (Remark (Concat "That makes " (Nights counted) ".")))))))

(Defun MendReturn ()
  (Let ((day (DayAfter (SeekMy leaving) (SeekMy nights))) (before (SeekMy returning)))
    (Cond ((And day (Not (Eq day before)))
           (Put INSTANCE 'returning day)
           (If before (Remark (Concat "That moves your return to " day ".")))))))

-- The calendar. What is worked out from NIL is NIL.

(Defun Nights (count) (Concat count (If (= count 1) " night" " nights")))

(Defun Negated (count) (And count (- 0 count)))

(Defun InWeek (count) (Remainder (+ 7 (Remainder count 7)) 7))

(Defun DayNumber (day) (Seek \The number from a Weekday thatIs !day/))

(Defun DayAfter (day count)
  (And day count
    (Let ((number (Add1 (InWeek (+ (DayNumber day) count -1)))))
      (Car (Values 'day (FindAll \?day; A Weekday with number = !number/))))))
