// TeleAssistance: one patient's session with a remote medical service.
//
// A reconstruction. Chen, Han, Kwiatkowska and Qu (2013) give its services, parameters
// and requirements, but not the model; the shares of each request here are our own.
dtmc

const double a = 0.1; // a call of the alarm service fails
const double b = 0.1; // a call of the analysis service fails
const double c = 0.1; // a call of the drug service fails

const int WAITING = 0;
const int ANALYSING = 1;
const int RAISING_ALARM = 2;
const int CHANGING_DRUG = 3;
const int ENDED = 4;
const int ALARM_FAILED = 5;
const int OTHER_FAILED = 6;

module session
	at : [WAITING..OTHER_FAILED];

	// The patient sends vital signs, presses the panic button, or leaves.
	[] at=WAITING -> 0.7 : (at'=ANALYSING) + 0.1 : (at'=RAISING_ALARM) + 0.2 : (at'=ENDED);
	[] at=ANALYSING -> b : (at'=OTHER_FAILED)
	                 + (1-b)*0.05 : (at'=RAISING_ALARM)
	                 + (1-b)*0.6 : (at'=CHANGING_DRUG)
	                 + (1-b)*0.35 : (at'=WAITING);
	[] at=RAISING_ALARM -> a : (at'=ALARM_FAILED) + 1-a : (at'=WAITING);
	[] at=CHANGING_DRUG -> c : (at'=OTHER_FAILED) + 1-c : (at'=WAITING);
	[] at>=ENDED -> true;
endmodule

label "alarm_failure" = at=ALARM_FAILED;
label "service_failure" = at>=ALARM_FAILED;
