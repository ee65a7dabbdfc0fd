//! A file as people save it gives the clean file's result.

use std::io::Write;

use crate::Folder;

const CLEAN: &str = "state,action,next_state,reward,done\n3,café,3,0.5,false\n\
     3,café,4,-1.25,false\n4,wait,3,2,false\n4,café,5,1,true\n";

#[test]
fn a_log_is_read_however_it_was_saved() {
    let folder = Folder::with(&[("log.csv", CLEAN)]);
    let clean = folder.policy("solve log.csv").states;
    let indexed = |header: &str| {
        CLEAN
            .lines()
            .zip(0..)
            .map(|(line, row)| {
                if row == 0 {
                    format!("{header},{line}\n")
                } else {
                    format!("\"{row}\",{line}\n")
                }
            })
            .collect::<String>()
    };
    let mut gzipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzipped.write_all(CLEAN.as_bytes()).unwrap();
    let objects = CLEAN.lines().skip(1).map(|line| {
        let [state, action, next, reward, done] = line.split(',').collect::<Vec<_>>()[..] else {
            unreachable!()
        };
        format!(
            "{{\"State\": {state}.0, \"action\": \"{action}\", \"nextState\": {next}, \"reward\": \
             {reward}, \"done\": {done}}}"
        )
    });
    let objects: Vec<String> = objects.collect();
    let variants: Vec<Vec<u8>> = vec![
        format!("\u{FEFF}{CLEAN}").into(),
        format!("\u{FEFF}{}", CLEAN.replace(',', "\t").replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.chars().map(|letter| letter as u8).collect(),
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",")).into(),
        CLEAN.replace('\n', "\r").trim_end().into(),
        format!(
            "State and action by month\n,,,,\n{}",
            CLEAN.replace('\n', "\n\n,,,,\n")
        )
        .into(),
        indexed("").into(),
        indexed("Unnamed: 0").into(),
        CLEAN
            .replace("next_state", "Next State")
            .replace("true", "TRUE")
            .replace("false", "False")
            .replace("3,", "3.0,")
            .into(),
        CLEAN.replace(',', " , ").into(),
        CLEAN.replacen("é", "e\u{301}", 1).into(),
        format!(
            "# made today\n# {}# end\n",
            CLEAN.replace("\n3,", "\n3.000000000000000000e+00,")
        )
        .into(),
        format!("  {}", CLEAN.replace(',', "   ").replace('\n', " \n ")).into(),
        indexed("").replacen(',', "", 1).replace(',', "\t").into(),
        format!(
            "|{}",
            CLEAN
                .replace(',', " | ")
                .replace('\n', "|\n|")
                .replacen("\n|", "\n|---|---|\n|", 1)
        )
        .into(),
        CLEAN
            .replace(',', ";")
            .replace('.', ",")
            .replace(";3;", ";3,0;")
            .into(),
        CLEAN
            .replace("reward", "cost")
            .replace("0.5", "(0.5)")
            .replace("-1.25", "$1.25")
            .replace(",2,", ",-2,")
            .replace(",1,", ",-1,")
            .into(),
        gzipped.finish().unwrap(),
        objects.join("\n").into(),
        format!("[{}]", objects.join(",\n")).into(),
    ];
    for variant in variants {
        folder.write("log.csv", &variant);
        assert_eq!(
            folder.policy("solve log.csv").states,
            clean,
            "{}",
            variant.escape_ascii()
        );
    }
    folder.write("log.csv", CLEAN.replace("next_state", "to"));
    folder.assert_says("solve log.csv", 1, "--column next_state=HEADER");
    assert_eq!(
        folder.policy("solve log.csv --column next_state=to").states,
        clean
    );
}

#[test]
fn what_had_to_be_guessed_is_said() {
    let folder = Folder::with(&[
        ("case.csv", "state,action,next_state\nok,go,OK\n"),
        ("gap.csv", "state,action,next_state\n1,go,NaN\n"),
    ]);
    folder.assert_says("solve case.csv", 0, "\"ok\" and \"OK\" differ only in case");
    folder.assert_says(
        "solve gap.csv",
        0,
        "\"NaN\" was taken as the name of a state",
    );
    folder.write(
        "log.csv",
        b"state,action,next_state\n\xE4\xE0,go,\xE4\xE0\n",
    );
    folder.assert_says("solve log.csv", 0, "read as windows-1252; --encoding");
    assert_eq!(
        folder
            .policy("solve log.csv --encoding windows-1251")
            .states[0]
            .state,
        "да"
    );
}

#[test]
fn names_that_were_only_typed_differently_are_pointed_out() {
    let rows = ["ok;ok.", "ok;ｏｋ", "0;０", "(1, 2);(1.0, 2.0)"];
    for row in rows {
        let folder = Folder::with(&[("log.csv", &format!("state;next_state\n{row}\n"))]);
        folder.assert_says("solve log.csv", 0, "or how they were typed");
    }
    Folder::with(&[]).assert_says("solve .", 1, "it is a folder");
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line() {
    for (log, expected) in [
        (
            "title\r\n\r\nstate,action,next_state,reward\r\n\r\na,b,a,1\r\na,b,a,1,5\r\n",
            "line 6: the row has 5 cells",
        ),
        (
            "state\taction\tnext_state\treward\na\tb\ta\t1,250\n",
            "line 2: reward is \"1,250\", where the mark",
        ),
        (
            "state;action;next_state;count\na;b;a;1.000\n",
            "line 2: count is \"1.000\", where the mark",
        ),
        (
            "state,action,next_state,NextState\n",
            "line 1: both \"next_state\" and \"NextState\"",
        ),
        (
            "state,action,next_state\na,b,a\n\"a,b,a\na,b,a\n",
            "is a quote left open?",
        ),
        (
            "state,action,next_state,reward\na,b,a,1\na,b,a,NaN\n",
            "line 3: reward is missing",
        ),
        (
            "state,action,next_state,reward\na,b,a,inf\n",
            "line 2: reward is \"inf\"",
        ),
        (
            "state,action,next_state,done\na,b,c,maybe\n",
            "line 2: done is \"maybe\"",
        ),
        (
            "{\"state\": 1, \"action\": 1, \"next_state\": 1}\n\n{\"state\": 1,\n",
            "line 3: not a JSON observation",
        ),
        ("PK\u{3}\u{4}", "zip archive"),
        ("%PDF-1.7", "it is a PDF document"),
        ("SQLite format 3\0", "it is an SQLite database"),
        ("\u{1}\u{2}\0\0abc", "a binary file of an unknown kind"),
        ("\n", "it is empty"),
    ] {
        Folder::with(&[("log.csv", log)]).assert_says("solve log.csv", 1, expected);
    }
}

#[test]
fn names_stay_text_in_what_is_printed_and_come_back_the_same() {
    let folder = Folder::with(&[(
        "log.csv",
        "state,action,next_state,reward\n=1+1,\u{1B}[2J,-4,1\n-4,@go,=1+1,0\n",
    )]);
    let printed = folder.output("solve log.csv --format csv");
    assert!(
        printed.contains("\n'=1+1,")
            && printed.contains("\n-4,")
            && !folder.output("solve log.csv").contains('\u{1B}'),
        "{printed}"
    );
    folder.write("policy.csv", printed);
    assert_eq!(
        folder.policy("evaluate log.csv --policy policy.csv").states[0].state,
        "=1+1"
    );
}
