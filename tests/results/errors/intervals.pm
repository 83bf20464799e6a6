// Intervals that allow no distribution, and commands that no row of intervals can combine.
// FROM the rules of interval models.
dtmc
const int fault;
module m
	s : [0..2];
	[] s=0 & fault=1 -> [0.6,0.7] : (s'=1) + [0.5,0.6] : (s'=2);
	[] s=0 & fault=2 -> [0.1,0.2] : (s'=1) + [0.5,0.6] : (s'=2);
	[] s=0 & fault=3 -> [-0.1,0.7] : (s'=1) + [0.5,0.6] : (s'=2);
	[] s=0 & fault>=4 -> [0.4,0.6] : (s'=1) + [0.4,0.6] : (s'=2);
	[] s=0 & fault=4 -> [0.1,0.2] : (s'=1) + [0.8,0.9] : (s'=2);
	[] s=0 & fault=5 -> (s'=1);
endmodule

// RESULT (fault=1): Pmax=? [ F s=1 ] is error 2 at 7:2: lower ends sum to 1.1
// RESULT (fault=2): Pmax=? [ F s=1 ] is error 2 at 8:2: upper ends sum to 0.8
// RESULT (fault=3): Pmax=? [ F s=1 ] is error 2 at 9:2: probability is -0.1
// RESULT (fault=4): Pmax=? [ F s=1 ] is error 3 at 11:2: enabled at once
// RESULT (fault=5): Pmax=? [ F s=1 ] is 0.8
// RESULT (fault=5): Pmaxmin=? [ F s=1 ] is error 3: interval MDP
