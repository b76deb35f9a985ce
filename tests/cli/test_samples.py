from command import run


def test_samples_are_copied_and_nothing_is_overwritten(tmp_path, instances):
    mine = tmp_path / "instances" / "tiny-n9.vrp"
    mine.parent.mkdir()
    mine.write_text("mine")
    ran = run("samples", tmp_path)
    assert (ran.code, mine.read_text(), ran.out.count("kept ")) == (0, "mine", 1)
    assert mine.with_name("stops-60.csv").read_bytes() == (instances / "stops-60.csv").read_bytes()
    assert (tmp_path / "docs" / "examples" / "blossom.py").exists()


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    ran = run("samples", tmp_path / "file")
    assert ran.code == 2 and "cannot make the folder" in ran.err
