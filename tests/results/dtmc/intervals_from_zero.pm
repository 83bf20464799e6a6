// Nature can stay for ever only if the upper ends that it may use add up to 1. In doubles, 0.7+0.2+0.1 is less.
// FROM closed forms: with the gap g it must leave with g at each step, and it can leave with 1/2.
dtmc
const double g;
module m
	s : [0..3];
	[] s<3 -> [0,0.7] : (s'=0) + [0,0.2] : (s'=1) + [0,0.1-g] : (s'=2) + [0,0.5] : (s'=3);
	[] s=3 -> true;
endmodule

// RESULT (g=0): Pmin=? [ F s=3 ] is 0
// RESULT (g=0): Tmax=? [ F s=3 ] is Infinity
// RESULT (g=0): Tmin=? [ F s=3 ] is 2
// RESULT (g=1e-12): P>=1 [ F s=3 ] is true
// RESULT (g=1e-12): Tmax=? [ F s=3 ] is 1e12
// RESULT (g=1e-12): Pmin=? [ F<=5 s=3 ] is 5e-12
// RESULT (g=0): Pmin=? [ G F s=1 ] is error 3: positive lower end
// RESULT (g=0.2): Pmin=? [ F s=3 ] is error 2: width
