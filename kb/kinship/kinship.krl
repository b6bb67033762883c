-- Kinship. Only births and marriages are told; every other relation follows from them, and follows
-- any correction. Load a family after this file, as family.krl does.

# Person^1
    1: Exclusive(Woman, Man)
       TriggerOnAny({mother, father}, BeforeFilled, '(RefuseCycle INSTANCE FILLER))
  born: An Integer
  mother: A Woman
  father: A Man
  spouse:^2 A Person
    2: Unique()

# Woman^1
    1: FurtherSpecified(\Person)

# Man^1
    1: FurtherSpecified(\Person)

-- Each relation is a prototype, so that a person can stand in it many times. Its functional names it:
-- `ParentOf(Erik)` is short for `The parent from a Parentage with child = Erik`.

# Parentage^1
    1: HasFunctional(parent, ParentOf, child)
  parent: ; child:

# Descent^1
    1: HasFunctional(heir, DescendantOf, ancestor)
  heir: ; ancestor:

# Siblinghood^1
    1: HasFunctional(one, SiblingOf, other)
  one: ; other:

# Cousinhood^1
    1: HasFunctional(one, CousinOf, other)
  one: ; other:

(Defun RefuseCycle (child parent)
  (If (Match parent \Or(!child, DescendantOf(!child))/)
      (Error child "cannot descend from" parent)))

(Rule Marriage (When \?a; A Person with spouse = ?b/)
               (Conclude ?b \A Person with spouse = ?a/))

(Rule Parent (When \?child; Or([A Person with mother = ?parent], [A Person with father = ?parent])/)
             (Conclude ?parent \ParentOf(?child)/)
             (Conclude ?child \DescendantOf(?parent)/))

(Rule Ancestor (When \?elder; ParentOf(?child)/ \?heir; DescendantOf(?child)/)
               (Conclude ?heir \DescendantOf(?elder)/))

-- Half-siblings count.
(Rule Sibling (When \ParentOf(?a); ParentOf([?b; Not(?a)])/)
              (Conclude ?a \SiblingOf(?b)/))

(Rule Cousin (When \ParentOf(?a); SiblingOf(ParentOf([?b; Not(?a)]))/)
             (Conclude ?a \CousinOf(?b)/))

-- The people who fit a description, by name.
(Defun Who (description) (Sort (Values 'who (FindAll \?who; !description/))))
