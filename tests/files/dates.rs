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

#[test]
fn times_that_another_reading_would_reorder_are_refused() {
    for (times, expected) in [
        ("Mar-31 Apr-30 May-31", "--dates month-day"),
        ("Jan-22 Jan-23 Jan-24", "--dates month-day"),
        ("Feb-28 Feb-29 Mar-1", "--dates month-day"),
        ("24-03-31 24-06-30 24-09-30", "--dates year-first"),
        ("23-12-30 23-12-31 24-01-01", "--dates year-first"),
        ("99/12/01 00/01/01 00/02/01", "--dates year-first"),
        ("30/01/24 31/01/24 02/02/24", "--dates day-first"),
        ("31.03 30.04 31.05", "--dates day-first"),
        ("3103 3004 3105", "--dates day-first"),
        ("310324 300624 300924", "--dates day-first"),
        ("11.23 12.23 01.24", "--dates month-year"),
        ("1123 1223 0124", "--dates month-year"),
        ("22:00 02:00 06:00", "--first-time 22:00:00"),
        ("Nov Dec Jan", "--first-time nov-1"),
    ] {
        let (flags, policy) = panel(times).follow_advice(SOLVE);
        assert_eq!(flags, expected, "{times}");
        assert_worth(&policy, -9.0);
    }
    let by_day = format!("{SOLVE} --dates month-day --period 1d");
    let (flags, policy) = panel("Dec-30 Dec-31 Jan-01").follow_advice(&by_day);
    assert_eq!((&*flags, policy.observations), ("--first-time dec-30", 2));
    assert_worth(&policy, -9.0);
}

#[test]
fn times_whose_reading_is_settled_keep_their_order_and_their_gaps() {
    for (times, flags) in [
        ("Jan-24 Feb-24 Mar-24", "--period 1mo"),
        ("Jan-22 Jan-23 Jan-24", "--period 1y --dates month-year"),
        ("30/01/24 31/01/24 01/02/24", "--period 1d"),
        ("31/03 30/04 31/05", "--period 1mo --dates day-first"),
        ("08:00 09:00 10:00", "--period 1h"),
        ("1.11 1.12 2.01", "--dates numbers"),
        ("100 130 215", "--period 30..85"),
        (
            "1700000000000000000 1700000000000000010 1700000000000000020",
            "--period 10",
        ),
        (
            "2024-01-01T00:00:00.000001 2024-01-01T00:00:00.000002 2024-01-01T00:00:00.000003",
            "--period 0.000001s",
        ),
    ] {
        let policy = panel(times).policy(&format!("{SOLVE} {flags}"));
        assert_eq!(policy.observations, 2, "{times}");
        assert_worth(&policy, -9.0);
    }
}
