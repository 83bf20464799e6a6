// A fair walk on 0..3 from 1, which stops at 0, and at 3 goes on to flip between two states for ever.
// FROM closed forms: a fair walk reaches k before 0 with probability 1/k.
dtmc
module walk
    x : [0..3] init 1;
    lit : bool;
    [] x=1 | x=2 -> 0.5 : (x'=x-1) + 0.5 : (x'=x+1);
    [] x=3 -> (lit'=!lit);
    [] x=0 -> true;
endmodule
rewards "steps" true : 1; endrewards

// RESULT: P=? [ F (x=2 & (F x=0)) ] is 1/6
// RESULT: P=? [ (G F lit) & (G F !lit) ] is 1/3
// RESULT: P=? [ F G lit ] is 0
// RESULT: P=? [ G (x=2 => (X x=3)) ] is 3/4
// RESULT: P=? [ G (x=2 => (F<=1 x=3)) ] is 3/4
// RESULT: P=? [ (F x=2) <=> (F x=3) ] is 5/6
// RESULT: P>=1 [ (F G x=0) | (G F lit) ] is true
// RESULT: P=? [ F x=3 || F x=2 ] is 2/3
// RESULT: P=? [ F<=2 x=3 || G x>0 ] is 3/4
// RESULT: P=? [ F x=3 || F G lit ] is error 2: the condition has the probability 0
// RESULT: R=? [ (F x=0) | (F (x=3 & (X lit))) ] is 7/3
// RESULT: R=? [ F (x=2 & (F x=0)) ] is Infinity
// RESULT: R=? [ G F lit ] is error 3: co-safe
// RESULT: T=? [ F x=0 | x=3 ] is 2
// RESULT: LRA=? [ lit ] is 1/6
// RESULT: R=? [ LRA ] is 1
// RESULT: R=? [ X X true ] is 2
// RESULT: filter(max, P=? [ F x=3 || F x=2 ]) is error 2: the condition has the probability 0
// RESULT: P=? [ F x=3 || x=0 ] is error 2: write `|`
