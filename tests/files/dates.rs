//! Dates that could be taken for numbers, or for other dates.

use crate::{Folder, assert_worth};

const SOLVE: &str = "solve file --time t --discount 0.9";

/// Three sightings, out of order. In the order of time, the first state is worth -9.
fn panel(times: &str) -> Folder {
    let [first, second, third] = times.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{times}");
    };
    let rows = format!("t,state,cost\n{first},ok,0\n{third},bad,1\n{second},bad,1\n");
    Folder::with(&[("file", &rows)])
}

#[test]
fn dates_in_digits_are_a_period_apart_across_the_end_of_a_year() {
    for (times, flags) in [
        ("2023.11 2023.12 2024.01", "--period 1mo"),
        ("2023.09 2023.1 2023.11", "--period 1mo"),
        ("2023.3 2023.4 2024.1", "--period 1q"),
        ("30122023 31122023 01012024", "--period 1d"),
        ("12302023 12312023 1012024", "--period 1d"),
        (
            "05112023 05122023 05012024",
            "--period 1mo --dates day-first",
        ),
        ("112023 122023 012024", "--period 1mo --dates month-first"),
        ("301223 311223 010124", "--period 1d --dates day-first"),
        ("231230 231231 240101", "--period 1d --dates year-first"),
        ("23-Nov 23-Dec 24-Jan", "--period 1mo --dates year-first"),
        ("30-Jan 31-Jan 1-Feb", "--period 1d --dates day-first"),
        ("2023.25 2023.5 2023.75", "--period 0.25"),
    ] {
        let policy = panel(times).policy(&format!("{SOLVE} {flags}"));
        assert_eq!(policy.observations, 2, "{times}");
        assert_worth(&policy, -9.0);
    }
}

#[test]
fn a_date_with_two_readings_is_refused_with_the_flag_that_settles_it() {
    for (times, expected) in [
        ("23-Nov 23-Dec 24-Jan", "--dates year-first"),
        ("05112023 05122023 05012024", "--dates day-first"),
    ] {
        let (flags, policy) = panel(times).follow_advice(SOLVE);
        assert_eq!(flags, expected);
        assert_worth(&policy, -9.0);
    }
    panel("2023.9 2023.10 2023.11").assert_says(SOLVE, 1, "write them as 2024-01");
}
