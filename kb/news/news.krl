-- A news desk. Try it with:  krl read kb/news/news.krl kb/news/sample.txt

(Load "news.vrules")

-- What names in the news stand for. Nothing is two of the last three.

# Party
# Person^1
    1: FurtherSpecified(\Party)
       Exclusive(Person, Organization, Place)
# Organization^1
    1: FurtherSpecified(\Party)
# Place^1
    1: FurtherSpecified(\Party)

-- What the news says of them. Each match of a rule in news.vrules is a candidate instance.

# Acquisition^1
    1: ExtractedBy(acquisition)
  buyer: An Organization
  target: An Organization
  price:^2 A Number
    2: Trigger(WhenFilled, '(If (>= FILLER 1000000000)
                                (Print "Big deal:" (SeekMy buyer) "pays" (/ FILLER 1000000000)
                                       "billion for" (SeekMy target))))
  date: A Date

# Appointment^1
    1: ExtractedBy(appointment)
  authority: A Party
  person: A Person
  title: A String
  date: A Date

# Role^1
    1: ExtractedBy(role)
  person: A Person
  title: A String
  organization: A Party

# Statement^1
    1: ExtractedBy(reported_speech, direct_speech)
  speaker: A Party
  claim: A String

# Casualties^1
    1: ExtractedBy(casualties)
  dead: An Integer
  place: A Place

-- What the desk knows before it reads.

# Watched^1
    1: Comment("An organization that the desk follows.")

# Nordlys^1
    1: Alias("Nordlys Shipping", "Nordlys Group")
  self: An Organization
        A Watched

# Bergen
  self: A Place

-- Whatever a watched organization buys is watched too, for as long as some story says so.

(Rule FollowTheMoney
  (When \An Acquisition with buyer = [?buyer; A Watched]; target = ?target/)
  (Conclude ?target \A Watched/)
  (Do (Print "Now watching" ?target "because" ?buyer "bought it")))
