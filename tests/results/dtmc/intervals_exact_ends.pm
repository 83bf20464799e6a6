// Ends that depend on the state or are fractions, a small share that is left over, and a tie with a self-loop.
// FROM closed forms: in each of the first two cases the upper ends that stay add up to 1.
dtmc
const int case;
const double third = 1/3;
module m
	s : [0..4];
	k : [1..9] init 9;
	[] s=0 & case=1 -> [0,k/10] : true + [0,1-k/10] : (s'=1) + [0,0.5] : (s'=4);
	[] s=0 & case=2 -> [0,third] : true + [0,third] : (s'=1) + [0,third] : (s'=2) + [0,0.5] : (s'=4);
	[] (s=1 | s=2) & case<=2 -> (s'=0);
	[] s=0 & case=3 -> [0,0.5] : (s'=4) + [0.1,0.7] : (s'=2) + [0.1,0.299998] : (s'=3);
	[] s=0 & case=4 -> [0,0.5] : true + [0,1] : (s'=1);
	[] s=1 & case=4 -> 0.5 : (s'=3) + 0.5 : (s'=4);
endmodule
rewards s=1 : 1; endrewards

// RESULT (case=1): Pmin=? [ F s=4 ] is 0
// RESULT (case=2): Pmin=? [ F s=4 ] is 0
// RESULT (case=2,third={1/3,0.3}): Pmin=? [ F s=4 ] is 0
// RESULT (case=3): Pmin>0.00000200000000002 [ F s=4 ] is false
// RESULT (case=4): Pmin=? [ F s=4 ] is 1/2
// RESULT (case=4): Rmax=? [ F s>2 ] is 1
