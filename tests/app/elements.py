"""Finding things in an AppTest."""


def widget(widgets, label):
    return next(each for each in widgets if each.label.startswith(label))


def texts(elements):
    return unescaped(" ".join(each.value for each in elements))


def unescaped(text):
    return text.replace("\\", "").replace("\u2060", "")


def rerun(app):
    app.run()
    assert not app.exception
    return app
