#pragma once

#include <algorithm>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/note.hpp>
#include <lazywarp/summary.hpp>
#include <string>
#include <utility>
#include <vector>

namespace lazywarp::detail {

using Notes = std::vector<Note>;

// The codes of the notes that the library itself looks for. The manual lists all codes.
inline const std::string check_passed_code = "check-passed";
inline const std::string ended_in_warm_up_code = "ended-in-warm-up";
inline const std::string queue_grows_code = "queue-grows";

inline Note check_passed_note() { return {check_passed_code, "--check found nothing wrong."}; }

// A summary keeps the codes and the texts of its notes in two lists, which these functions keep in step.

inline void add_note(Summary& summary, Note note) {
    summary.note_codes.push_back(std::move(note.code));
    summary.notes.push_back(std::move(note.text));
}

inline void add_notes(Summary& summary, const Notes& notes) {
    for (const Note& note : notes) add_note(summary, note);
}

inline Notes notes_of(const Summary& summary) {
    Notes notes;
    for (std::size_t index = 0; index < summary.notes.size(); ++index) {
        notes.push_back({summary.note_codes[index], summary.notes[index]});
    }
    return notes;
}

inline bool has_note(const Notes& notes, const std::string& code) {
    return std::ranges::find(notes, code, &Note::code) != notes.end();
}

}  // namespace lazywarp::detail
