#include <zlib.h>

#include <lazywarp/table.hpp>
#include <numeric>

#include "core/input/gzip.hpp"
#include "core/input/input_file.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// The header and the rows, such as "x|y: 1|2 3|4", or else the error.
std::string table_in(const std::string& text, const TableOptions& options = {}) {
    const InputFile file{"t", text};
    try {
        TableReader rows(file, options);
        std::string shown;
        for (const std::string& name : rows.header()) shown += (shown.empty() ? "" : "|") + name;
        shown += ':';
        while (rows.next()) {
            for (std::size_t column = 0; column < rows.columns(); ++column)
                shown += (column > 0 ? "|" : " ") + std::string(rows.text(column));
        }
        return shown;
    } catch (const UsageError& error) {
        return error.what();
    }
}

/// The warnings of reading it all.
std::string doubts_about(const std::string& text) {
    const InputFile file{"t", text, std::make_shared<detail::Warnings>()};
    for (TableReader rows(file); rows.next();) continue;
    return std::accumulate(file.warnings->begin(), file.warnings->end(), std::string());
}

/// A gzipped file of `copies` members, each of which unpacks to `text`.
std::string gzip_members(std::string text, std::size_t copies) {
    constexpr int with_gzip_header = 16;
    z_stream stream{};
    deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + with_gzip_header, MAX_MEM_LEVEL,
                 Z_DEFAULT_STRATEGY);
    std::string member(deflateBound(&stream, text.size()), '\0');
    stream.next_in = reinterpret_cast<Bytef*>(text.data());
    stream.avail_in = static_cast<uInt>(text.size());
    stream.next_out = reinterpret_cast<Bytef*>(member.data());
    stream.avail_out = static_cast<uInt>(member.size());
    EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
    member.resize(stream.total_out);
    deflateEnd(&stream);
    std::string packed;
    for (std::size_t copy = 0; copy < copies; ++copy) packed += member;
    return packed;
}

}  // namespace

TEST(TableReader, FindsTheSameRowsHoweverTheyAreWritten) {
    for (const char* text :
         {"1,2\n3,4\n5,6", "1;2\n3;4\n5;6\n", "1\t2\n3\t4\n5 6\n", "  1   2\n\n3 \t4\n5 6 \n\n",
          "1, 2\n3,\t4\n5 ,6\n", "# a, b; c\n1 2 # one, two\n% d\n3 4\n// e\n5 6\n",
          "\"1\",\"2\"\n'3','4'\n\" 5\" , 6\n", "1,2,\n,,\n3,4,\n5,6,\n", "sep=|\n1|2\n3|4\n5|6\n",
          "3\n1 2\n3 4\n5 6\n", "My table\n1,2\n3,4\n5,6\n", "A table of mine\n6 6 3\n1 2\n3 4\n5 6\n",
          "1,2 # first\n3,4\xc2\xa0\n5,6\n"}) {
        EXPECT_EQ(table_in(text), ": 1|2 3|4 5|6") << text;
    }
}

TEST(TableReader, TellsAHeaderFromARow) {
    EXPECT_EQ(table_in("Title\n\nwho;how much\nAnn Lee;1,5\nBo;2\n"), "who|how much: Ann Lee|1,5 Bo|2");
    EXPECT_EQ(table_in("Source,Target\nann,bo\n"), "Source|Target: ann|bo");
    EXPECT_EQ(table_in("ann,bo\ncy,di\nbo,ed\n"), ": ann|bo cy|di bo|ed");
    EXPECT_EQ(table_in("a,b,note\n1,2\n3,4\n5,6,x\n"), "a|b|note: 1|2| 3|4| 5|6|x");
    for (const char* text : {"ann,bo\ncy,di\n", "1,x\n3,4\n5,6\n"})
        EXPECT_THAT(table_in(text, {.header_option = "--head"}),
                    AllOf(HasSubstr("t:1: "), HasSubstr("--head yes")));
    EXPECT_EQ(table_in("ann,bo\ncy,di\n", {TableOptions::Header::no}), ": ann|bo cy|di");
    EXPECT_EQ(table_in("1,2\n3,4\n", {TableOptions::Header::yes}), "1|2: 3|4");
}

TEST(TableReader, PassesOverTheHeadersOfJoinedFiles) {
    EXPECT_EQ(table_in("a,b\n1,2\n2,3\n\xef\xbb\xbf"
                       "A,B\n3,4\n"),
              "a|b: 1|2 2|3 3|4");
    EXPECT_EQ(table_in("from,to\nann,bo\nfrom,to\nbo,cy\n"), "from|to: ann|bo bo|cy");
    EXPECT_EQ(table_in("1,2\n\xef\xbb\xbf"
                       "3,4\n"),
              ": 1|2 3|4");
    EXPECT_EQ(table_in("3,2\n1,2\n3,2\n", {TableOptions::Header::yes}), "3|2: 1|2 3|2");
    EXPECT_THAT(table_in("who,whom\nann,bo\nwho,whom\nbo,cy\n"), HasSubstr("t:1: this line may be a header"));
    EXPECT_THAT(table_in("a,b\n1,2\n2,3\nb,a\n3,4\n"), HasSubstr("t:4: this line is the header again"));
}

TEST(TableReader, WarnsWhereACommentMayBeData) {
    EXPECT_EQ(table_in("Room # 1,5\nRoom # 2,6 # 7\n"), ": Room # 1|5 Room # 2|6");
    EXPECT_EQ(table_in("1,ann # a friend\n2,bo\n"), ": 1|ann 2|bo");
    EXPECT_THAT(doubts_about("1,Room # 1\n2,Room # 2\n"),
                ::testing::StartsWith("t:1: the # after 'Room' is taken as part of the cell"));
    EXPECT_THAT(doubts_about("1,Room # B\n2,Room # 2\n"),
                HasSubstr("t:1: the # after 'Room' is taken as the start of"));
    EXPECT_THAT(doubts_about("from,to\n#mpi,#hpc\nann,bo\n"), HasSubstr("t:2: '#mpi,#hpc' looks like a row"));
    EXPECT_THAT(doubts_about("1 2\n#mpi  3\n4 5\n"), HasSubstr("t:2: '#mpi  3' looks like a row"));
    for (const char* plain : {"#a,b\n1,2 # one\n# so, more\n#end\n3,4\n", "1,\"Room # 1\"\n2,\"#mpi\"\n"})
        EXPECT_EQ(doubts_about(plain), "") << plain;
}

TEST(TableReader, UndoesQuotesAndCountsTheLinesInThem) {
    EXPECT_EQ(table_in("1,\"a,\"\"b\"\"\nc\"\n2,'t Hooft\n3,Room #5\n4,\"\"\n"),
              ": 1|a,\"b\"\nc 2|'t Hooft 3|Room #5 4|");
    EXPECT_EQ(table_in("1,\"a\nb\"\n2,c\n3,d,e\n"), "t:4: this row has 3 cells, but the table has 2 columns");
    EXPECT_THAT(table_in("1,a\n2,\"b\n3,c\n"), HasSubstr("t:2: a quote is not closed"));
    EXPECT_THAT(table_in("1,a\n2,\"b\" c\n"), HasSubstr("t:2: text follows"));
}

TEST(TableReader, ReadsNumbersAndNamesTheCellThatIsNone) {
    const InputFile file{"t", "n;X\n+3;1,5\n1e3;-2.5\n1.000;1,234\n"};
    TableReader rows(file);
    EXPECT_EQ(rows.column("x"), 1U);
    EXPECT_EQ(rows.column("1"), 0U);
    EXPECT_THROW(rows.column("3"), UsageError);
    for (const auto& [whole, real] : {std::pair(3, 1.5), {1000, -2.5}}) {
        ASSERT_TRUE(rows.next());
        EXPECT_EQ(rows.integer(0), whole);
        EXPECT_EQ(rows.number(1), real);
    }
    ASSERT_TRUE(rows.next());
    EXPECT_THROW(rows.integer(0), UsageError);
    EXPECT_THAT([&] { rows.number(1); },
                ::testing::ThrowsMessage<UsageError>(HasSubstr("t:4: column X must be")));
}

TEST(InputFile, UnpacksSmallAndLargeFilesAlike) {
    const std::string megabyte = "first" + std::string((std::size_t{1} << 20) - 5, '.');
    // Up to 8 MB, a file is unpacked in one pass.
    for (const std::size_t megabytes : {0U, 1U, 8U, 9U}) {
        std::string whole;
        for (std::size_t count = 0; count < megabytes; ++count) whole += megabyte;
        const std::string packed = gzip_members("", 1) + gzip_members(megabyte, megabytes);
        EXPECT_TRUE(detail::gunzip("f", packed, whole.size()) == whole) << megabytes;
        if (megabytes == 0) continue;
        EXPECT_THROW(detail::gunzip("f", packed, whole.size() - 1), UsageError) << megabytes;
    }
}

TEST(InputFile, RefusesWhatIsNotTextOrTooLarge) {
    const ScratchFolder folder;
    const auto refusal = [&](const std::string& path) -> std::string {
        try {
            return detail::read_input_file(path, InputFile::most_bytes).text;
        } catch (const UsageError& error) {
            return error.what();
        }
    };
    EXPECT_EQ(refusal(folder.write("f", "caf\xc3\xa9 \xf0\x9f\x99\x82\r\nb\rc")),
              "caf\xc3\xa9 \xf0\x9f\x99\x82\nb\nc");
    for (const char* bad : {"\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"})
        EXPECT_THAT(refusal(folder.write("f", std::string("a long first line\n") + bad)),
                    HasSubstr("f:2: this is not UTF-8"));
    EXPECT_THAT(refusal(folder.write("f", "\x1f\x8b\x08")), HasSubstr("it is cut short"));
    EXPECT_THAT(refusal(folder.write("f", "PK\3\4")), HasSubstr("an archive or a workbook"));
    EXPECT_THAT(refusal("/dev/zero"), HasSubstr("not UTF-8"));
    std::filesystem::resize_file(folder / "f", InputFile::most_bytes + 1);
    EXPECT_THAT(refusal(folder / "f"), HasSubstr("limit of 4G"));
}

}  // namespace lazywarp::test
