% The same as dependencies.dl. The greatest fixpoint is the complement of a least one.
builds(X) :- pkg(X), builds(Y) : needs(X, Y).
ends(X) :- pkg(X), ends(Y) : needs(X, Y).
loops(X) :- pkg(X), not ends(X).
