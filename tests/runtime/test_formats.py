from phonecat.cli.formats import ctm_names


def test_ctm_names_are_stems_unless_that_confuses_recordings():
    paths = ["x/a/001.wav", "/y/b/001.wav", "b/002.wav", "my call.wav", "c.wav", "c.flac"]
    names = ["a_001", "b_001", "002", "my_call", "c.wav", "c.flac"]
    assert list(ctm_names(paths).values()) == names
    assert len(set(ctm_names(["a b.wav", "a_b.wav", "/a_b.wav"]).values())) == 3
