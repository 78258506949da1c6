"""Results for people to look at: the text summary, the HTML report and the plots."""
